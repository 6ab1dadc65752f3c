"""Reads the text formats that announce themselves.

Each module's `describe` returns the file's table, or None if the file is of another format. The rows are then
read as those of any other text.
"""

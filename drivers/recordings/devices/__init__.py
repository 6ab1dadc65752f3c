"""Reads the text formats that announce themselves. Each reader describes its table, and `text` reads the rows."""

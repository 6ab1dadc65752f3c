"""The present in plain words, for the screen and for `status`. Free of numpy and Textual."""

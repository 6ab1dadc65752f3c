"""The live socket, through which screens see the present and send acknowledgements and notes."""

class UserError(Exception):
    """Something the user can put right. The command line prints the message as one line, without a traceback."""

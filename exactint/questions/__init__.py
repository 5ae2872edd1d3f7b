"""The public questions. Each reads its arguments, asks the provers, and words the answer."""

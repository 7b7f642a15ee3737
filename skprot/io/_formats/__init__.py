"""One module for each file format. Each defines ``FORMAT``, and is found by being here."""

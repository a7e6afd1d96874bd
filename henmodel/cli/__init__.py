"""The `henmodel` command. Its modules import heavy libraries only inside the commands."""

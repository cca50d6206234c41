"""What travels: the messages between processes, and the files that set them up."""

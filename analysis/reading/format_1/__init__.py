"""Studies in format 1, which left some choices to be guessed. The migration writes them out as they were made."""

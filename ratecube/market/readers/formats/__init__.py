"""From a file, or a pandas object, to sheets of cells."""

"""What LocalSearch is made of: headers that are compiled into it."""

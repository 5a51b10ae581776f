"""One module a chapter, each with a list EXERCISES in the order of its sheet."""

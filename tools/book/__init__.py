"""The book: the chapters, the manual and the API reference as a site that needs no network."""

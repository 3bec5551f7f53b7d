"""Write a study's answers as a page, with its methods and the quality of its recordings."""

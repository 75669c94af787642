"""The benchmark that every change to the search is judged by."""

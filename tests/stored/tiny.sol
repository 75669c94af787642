Route #1: 1 4 6 9
Route #2: 3
Route #3: 8 2 7
Route #4: 10 5 12 11
Cost 3997

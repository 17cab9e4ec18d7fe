"""Buildings as physics: their thermal mass, their envelope and their load on the grid."""

"""Files that a visitor might drop on the page, by name."""

import numpy as np

PLACES = {"places.csv": b"name,x,y\nA,0,0\nB,1,0\nC,2,1\nD,3,1\n"}
OUTBREAK = {"seen.csv": b"name,1990,1991,1992\nA,1,1,1\nB,0,1,1\nC,0,0,1\nD,0,0,0\n"}
SURVEY = {"survey.csv": b"name,x,y,area,2001,2002,2003\nA,0,0,1,1,1,1\nB,1,0,2,1,0,1\nC,2,0,3,0,1,1\n"}
COSTS = {"costs.csv": b"item,price,weight\nspade,12.5,3\nrake,9,2\nhoe,7.25,1\n"}
ADDRESSES = {"people.csv": b"first,street\nAnn,High Street\nBob,Mill Lane\nCy,The Green\n"}
PROSE = {"notes.txt": b"We visited the patches in May.\nIt rained, and some were not found.\n"}
BAD_CELL = {"typo.csv": b"x,y\n1,2\n3,o\n"}
_CLASSES = " ".join(map(str, np.tile([1, 2, 2, 3], (16, 4)).ravel()))
RASTER = {"cover.asc": f"ncols 16\nnrows 16\nxllcorner 400000\nyllcorner 300000\ncellsize 30\n{_CLASSES}".encode()}

"""Counts printed by Byrd, Nocedal and Solntsev (Tables 1 and 2), and by Chen (Table 5.3)."""

# The paper's counts for Algorithms 2 and 3, FISTA and SpaRSA, to 1e-4 and then to 1e-10.
SPECTRA = {
    "spectras1": "4 5 265 108 - 8695 - -",
    "spectras2": "4 5 264 110 - 9770 - -",
    "spectras3": "4 5 263 117 4965 2349 - -",
    "spectras4": "4 5 270 115 - 9930 - -",
    "spectrai1": "4 5 258 114 42 44 - -",
    "spectrai2": "4 5 257 117 164 147 - -",
    "spectrai3": "4 5 256 115 3317 1644 - -",
    "spectrai4": "60 48 1036 6798 1899 718 - -",
    "spectram1": "2 2 2 93 10 10 1897 108",
    "spectram2": "2 2 2 93 15 13 2024 195",
    "spectram3": "5 5 51 98 11 11 1445 200",
    "spectram4": "100 90 126 352 107 97 4799 466",
}

# The objective and the iterations that are printed for the C program, and for the MATLAB one.
THESIS = {
    "fourclass": (0.53305, 6, 0.53305, 6),
    "heart_scale": (0.38025, 7, 0.38025, 8),
    "australian_scale": (0.33669, 11, 0.33669, 11),
    "diabetes": (0.60913, 17, 0.60913, 22),
    "breast-cancer": (0.15478, 11, 0.15478, 10),
    "svmguide1": (0.32350, 8, 0.32349, 10),
    "sonar_scale": (0.47238, 15, 0.47238, 15),
    "svmguide3": (0.50362, 17, 0.50362, 18),
    "german.numer": (0.48005, 24, 0.48005, 24),
    "splice_scale": (0.50671, 9, 0.50671, 9),
    "mushrooms": (0.00123, 16, 0.00114, 14),
    "colon-cancer": (0.20047, 48, 0.20047, 48),
    "a9a": (0.32428, 28, 0.32428, 36),
    "leu": (0.17995, 25, 0.17995, 32),
    "cod-rna": (0.19312, 28, 0.19312, 30),
    "w8a": (0.12206, 22, 0.12206, 33),
    "skin_nonskin": (0.00085, 17, 0.00089, 10),
    "ijcnn1": (0.18461, 10, 0.21391, 9),
    "madelon": (0.51685, 51, 0.51685, 167),
}

TINY = {"alpha": [1.2, 1.5], "h": 0.5, "walkers": 40, "chunk": 32, "paths": 0}
CITATION = {"title": "T", "description": "D", "creators": [{"name": "A, B"}], "license": "MIT"}

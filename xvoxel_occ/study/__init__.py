"""Study files, and the inspection of a part from which a first study is written."""

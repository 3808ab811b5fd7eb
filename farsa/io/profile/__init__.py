"""The files of the authors' program, FaRSA 2.0: the profiles it reads and the reports it prints."""

"""The Statistics and Machine Learning Toolbox: `lasso`, `lassoglm` and their companions."""

% Choose lambda by cross-validation. It needs MATLAB's Statistics and Machine Learning Toolbox,
% or the folder matlab_compat/m/drop_in on the path: see docs/matlab/calling.md.
X = cos((1:120)' * (1:8) .^ 1.5);
y = X * [0; 2; 0; -3; 0; 0; 1; 0] + 0.5 * sin((1:120)' .^ 2);
folds = cvpartition('CustomPartition', 1 + mod((1:120)', 5));

[B, FitInfo] = lasso(X, y, 'CV', folds);
k = FitInfo.Index1SE;
coef = [FitInfo.Intercept(k); B(:, k)];
fitted = glmval(coef, X, 'identity');

fprintf('lambda %.4f keeps %d predictors\n', FitInfo.Lambda1SE, FitInfo.DF(k));
fprintf('mean squared error %.4f\n', mean((fitted - y) .^ 2));

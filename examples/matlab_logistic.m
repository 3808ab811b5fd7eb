% Sparse logistic regression by the reference method, in MATLAB or Octave.
addpath(fullfile(fileparts(mfilename('fullpath')), '..', 'matlab_compat', 'm'));

X = cos((1:200)' * (1:10) .^ 1.5);
y = sign(X(:, 2) - 2 * X(:, 5) + sin((1:200)' .^ 2));

options = farsa_options();
options.tolerance = 1e-7;
options.print_level = 0;
[x, info] = farsa(farsa_logistic(X, y), 0.03, options);

fprintf('objective %.9f after %d iterations\n', info.objective, info.iterations);
fprintf('x(%d) = %.6f\n', [find(x), x(x ~= 0)]');

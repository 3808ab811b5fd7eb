% Robust regression with a loss of your own, in MATLAB or Octave.
addpath(fullfile(fileparts(mfilename('fullpath')), '..', 'matlab_compat', 'm'));

A = cos((1:80)' * (1:12) .^ 1.5);
b = 1.5 * A(:, 3) - A(:, 8) + 20 * (mod((1:80)', 16) == 0);  % five outliers

soft = @(x) sqrt(1 + (A * x - b) .^ 2);
value = @(x) sum(soft(x));
gradient = @(x) A' * ((A * x - b) ./ soft(x));
hessp = @(x, v) A' * ((A * v) ./ soft(x) .^ 3);
[x, info] = farsa(farsa_smooth(12, value, gradient, hessp), 5, farsa_options('print_level', 0));

fprintf('objective %.7f after %d iterations\n', info.objective, info.iterations);
fprintf('x(%d) = %.6f\n', [find(x), x(x ~= 0)]');

% Time a 10,000 by 500 fit by the twin and by the compiled solver, transfer included.
% FARSA_PYTHON must name a Python that has farsa installed.
addpath(fullfile(fileparts(mfilename('fullpath')), '..', 'matlab_compat', 'm'));

rng(1);
N = 10000;
X = randn(N, 500);
y = sign(X(:, 1:20) * randn(20, 1) + randn(N, 1));
options = farsa_options('print_level', 0);

started = tic;
farsa_call('lasso', [1; 2; 4], [1; 2; 3], 'Lambda', 1);
fprintf('starting Python: %.2f s\n', toc(started));

seconds = zeros(3, 2);
for k = 1:3
    started = tic;
    [~, info] = farsa(farsa_logistic(X, y), 1 / N, options);
    seconds(k, 1) = toc(started);

    % LIBLINEAR's problem at C = 1 is the twin's at lambda = 1 / N.
    started = tic;
    model = farsa_call('train', y, X, '-s 6 -c 1 -q');
    seconds(k, 2) = toc(started);
end
w = model.w';
objective = mean(log(1 + exp(-y .* (X * w)))) + norm(w, 1) / N;
fprintf('twin:       %.3f s, objective %.9f\n', median(seconds(:, 1)), info.objective);
fprintf('farsa_call: %.3f s, objective %.9f\n', median(seconds(:, 2)), objective);
fprintf('%.1f times as fast\n', median(seconds(:, 1)) / median(seconds(:, 2)));

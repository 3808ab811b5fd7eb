function [x, info] = farsa(funObj, lambda, options)
%FARSA Minimise f(x) + sum(lambda .* abs(x)) by the reference method.
%   [x, info] = FARSA(funObj, lambda, options)
%
%   funObj   from FARSA_LOGISTIC, FARSA_LEAST_SQUARES or FARSA_SMOOTH; or a
%            handle [f, g] = funObj(x), with options.x0 to give the size
%   lambda   a number, or one for each variable
%   options  from FARSA_OPTIONS, or a struct with some of its fields
%
%   info.status is 0 at the tolerance, 1 at the iteration limit, 2 at the time
%   limit and 3 after a failed line search. info.history has a row for each
%   iterate. The files in private/ mirror those in farsa/algorithm/.
%
%   See also FARSA_OPTIONS.
started = tic;
if nargin < 3 || isempty(options)
    options = struct();
end
options = farsa_options(options);
if isa(funObj, 'function_handle')
    n = numel(options.x0);
    if n == 0
        n = numel(lambda);
        require(n > 1, 'a function handle needs options.x0, to give the number of variables');
    end
    funObj = farsa_smooth(n, @(x) output(funObj, x, 1), @(x) output(funObj, x, 2));
end
require(isstruct(funObj) && isfield(funObj, 'hessian'), ...
        'funObj must come from farsa_logistic, farsa_least_squares or farsa_smooth');
if isscalar(lambda)
    lambda = repmat(lambda, funObj.n, 1);
end
problem.loss = funObj;
problem.lambda = column(lambda, 'lambda', funObj.n);
require(all(problem.lambda >= 0), 'lambda must not be negative');
x = zeros(funObj.n, 1);
if ~isempty(options.x0)
    x = column(options.x0, 'options.x0', funObj.n);
end
start = point_at(problem, x);
require(isfinite(start.objective), 'the loss is not finite at the starting point');

[current, rules] = reference(problem, start, options);
[current, history, status, message] = driver(current, rules, started);

x = current.x;
info.objective = current.objective;
info.status = status;
info.message = message;
info.iterations = numel(history.objective) - 1;
info.error = max(current.beta, current.phi);
info.target_tolerance = rules.threshold;
info.run_time = toc(started);
info.hessian_saved = ~isempty(rules.saved);
info.history = history;
info.options = options;
if options.print_level > 0
    fprintf('Objective function value: %.6g\nIteration: %d\n', info.objective, info.iterations);
    fprintf('Error: %.2e\nTarget tolerance: %.2e\n', info.error, info.target_tolerance);
    fprintf('Run time: %f seconds\n', info.run_time);
end
if status ~= 0
    warning('farsa:notConverged', 'not converged: %s', message);
end
end

function value = output(fun, x, which)
outputs = cell(1, 2);
[outputs{:}] = fun(x);
value = outputs{which};
end

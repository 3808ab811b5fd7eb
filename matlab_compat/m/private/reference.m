function [current, rules] = reference(problem, start, options)
%REFERENCE The choices that Algorithm 7 leaves open, as the authors' FaRSA 2.0 makes them.
current = measures(problem, start);
rules.problem = problem;
rules.options = options;
rules.threshold = options.tolerance;
if options.term_type == 2
    rules.threshold = options.tolerance * max([1, current.beta, current.phi]);
end
rules.radius_beta = options.TRradiusBeta;
rules.radius_phi = options.TRradiusPhi;
rules.tight = false;
rules.saved = [];
if save_hessian(problem.loss)
    whole = problem.loss.hessian(start.x, 1:problem.loss.n);
    rules.saved = whole.form();
end
rules.free_step = @take_free_step;
rules.reduce_step = @take_reduce_step;
end

function [point, step, rules] = take_free_step(current, rules)
most = max(1, floor(rules.options.beta_fraction * numel(current.x)));
[point, step] = free_step(rules.problem, current, most, rules.radius_beta, rules.options);
if ~isempty(point)
    rules.radius_beta = min(max(norm(point.x - current.x), 1e-5), 1);
    point = measures(rules.problem, point);
end
end

function [point, step, rules] = take_reduce_step(current, rules)
options = rules.options;
phi = current.measure .* (current.x ~= 0);
chosen = largest(phi, ceil(options.phi_fraction * nnz(phi)));
hessian = hessians(rules.problem.loss, current.x, chosen, rules.saved);
solve = @(g, signs) solve_subproblem(hessian, current.x(chosen), g, signs, rules);
[point, step, reversals] = reduce_step(rules.problem, current, chosen, solve, options, ...
                                       min(1e-4, rules.threshold));
if ~isempty(point)
    rules.tight = reversals == 0 && current.beta < options.tolerance;
    rules.radius_phi = min(max(10 * norm(point.x - current.x), 0.1), 1000);
    point = measures(rules.problem, point);
end
end

function [d, iterations, reversals] = solve_subproblem(hessian, x, g, signs, rules)
% Iterate until one of the conditions (5.1) holds.
options = rules.options;
forcing = options.eta_r;
if rules.tight
    forcing = min(forcing, norm(g));
end
target = max(forcing * norm(g), 1e-12);
most_reversals = ceil(min(options.nV_max_allow, options.frac_viol * numel(x)));
reversed = @(d) nnz((x + d) .* signs < 0);
is_enough = @(d, residual) residual <= target || reversed(d) > most_reversals ...
    || norm(d) >= rules.radius_phi;
if options.sub_problem_solver == 1
    [d, iterations] = cg(hessian.times, g, is_enough, min(numel(g) + 1, options.max_CG_iter));
else
    H = hessian.form();
    H = H + diag(1e-8 * (diag(H) <= 0));
    if options.sub_problem_solver == 2
        [d, iterations] = coordinate_descent(H, g, is_enough, options.max_CD_iter);
    else
        d = cholesky(H, g);
        iterations = 0;
    end
end
reversals = reversed(d);
end

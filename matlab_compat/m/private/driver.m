function [current, history, status, message] = driver(current, rules, started)
%DRIVER Algorithm 7: free variables or reduce over the support, whichever promises more.
history = struct('objective', [], 'beta', [], 'phi', [], 'nonzeros', [], 'step', {{}}, ...
                 'cg_iterations', [], 'backtracks', []);
while true
    [status, message] = verdict(current, rules, numel(history.objective), started);
    if ~isempty(status)
        break
    end
    if current.beta <= rules.options.Gamma * current.phi
        [following, step, rules] = rules.reduce_step(current, rules);
    else
        [following, step, rules] = rules.free_step(current, rules);
    end
    if isempty(following)
        status = 3;
        message = 'the line search failed: the tolerance is too small, or the gradient is wrong';
        break
    end
    history = remember(history, current, step);
    current = following;
end
history = remember(history, current, struct('kind', '', 'cg_iterations', 0, 'backtracks', 0));
end

function [status, message] = verdict(current, rules, iteration, started)
status = [];
message = '';
if max(current.beta, current.phi) <= rules.threshold
    status = 0;
    message = sprintf('beta and phi are at most %.2e', rules.threshold);
elseif iteration >= rules.options.maximum_iteration
    status = 1;
    message = 'reached maximum_iteration';
elseif toc(started) >= rules.options.max_time
    status = 2;
    message = 'reached max_time';
end
end

function history = remember(history, current, step)
history.objective(end + 1, 1) = current.objective;
history.beta(end + 1, 1) = current.beta;
history.phi(end + 1, 1) = current.phi;
history.nonzeros(end + 1, 1) = nnz(current.x);
history.step{end + 1, 1} = step.kind;
history.cg_iterations(end + 1, 1) = step.cg_iterations;
history.backtracks(end + 1, 1) = step.backtracks;
end

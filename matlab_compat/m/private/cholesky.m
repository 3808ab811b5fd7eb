function d = cholesky(H, g)
%CHOLESKY The subproblem solved exactly (section 5.1.2.3). A singular H needs a ridge.
for ridge = [1e-13, 1e-11, 1e-8, 1e-5, 1e-2]
    [R, failed] = chol(H + ridge * diag(diag(H)));
    if ~failed
        d = -(R \ (R' \ g));
        return
    end
end
error('farsa:notConvex', 'the Hessian is not positive semidefinite, so the loss is not convex');
end

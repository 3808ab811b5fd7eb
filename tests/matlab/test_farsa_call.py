"""farsa_call.m and its drop-in folder, under Octave."""

import os
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from programs import run_program

import matlab_compat as mc

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
DATA = """
    i = (1:30)'; A = cos(i * (1:6) .^ 1.5) + 0.05 * (1:6);
    y = A(:, 1) - 2 * A(:, 3) + 0.5 + 0.3 * sin(i); c = sign(y - 0.5 + sin(3 * i));
    function refused(call, identifier, words)
        try, call(); catch problem
            assert(problem.identifier, identifier);
            assert(~isempty(strfind(problem.message, words)), problem.message);
            return
        end
        error('not refused: %s', words);
    end
"""


@pytest.fixture
def octave(tmp_path, monkeypatch):
    """Runs code with only the drop-in folder added, and sees that no temporary file is left."""
    temporary = tmp_path / "a 'quoted' $(folder) é"
    temporary.mkdir()
    monkeypatch.setenv("TMPDIR", str(temporary))
    monkeypatch.setenv("FARSA_PYTHON", sys.executable)

    def octave(code, folder=None):
        path = Path(folder or mc.twin_path(), "drop_in")
        (tmp_path / "script.m").write_text(f"addpath('{path}');{DATA}{code}", encoding="utf-8")
        printed = run_program("octave-cli", "--norc", "--no-history", "script.m", cwd=tmp_path)
        assert list(temporary.iterdir()) == []
        return printed

    return octave


def test_the_lasso_example_prints_the_same_in_both_languages(octave, capsys):
    script = runpy.run_path(str(EXAMPLES / "matlab_lasso_cv.py"))
    assert script["coef"] == pytest.approx([0, 0, 2, 0, -3, 0, 0, 1, 0], abs=0.2)
    assert capsys.readouterr().out == octave(f"run('{EXAMPLES}/matlab_lasso_cv.m')")


def test_outputs_have_matlabs_shapes_and_types(octave):
    """The numbers are from R's glmnet, and from l1_ls and SLEP themselves."""
    octave("""
        names = {'größe', '高さ', '😀', 'it''s', '%s\\n', '$(touch hacked)'};
        [B, F] = lasso(A, y, 'CV', 5, 'NumLambda', 7, 'PredictorNames', names);
        assert(size(A * B + F.Intercept), [30, columns(B)]);
        for row = {F.Lambda, F.DF, F.MSE, F.SE}, assert(row{1}, double(row{1}(:)')); end
        assert(F.Lambda(F.Index1SE), F.Lambda1SE); assert(F.PredictorNames, names);
        assert(lasso(sparse(A), y', 'Lambda', F.Lambda), B, 1e-6);
        assert(lasso(single(A), y, 'Lambda', 0.1), lasso(A, y, 'Lambda', 0.1), 1e-4);
        assert(size(lasso(A(:, 1), y, 'Lambda', [1 2])), [1 2]);
        assert(size(lassoglm(sparse(A > 0), c > 0, 'binomial', 'Lambda', 0.1)), [6 1]);

        options = glmnetSet(); options.alpha = 0.5; options.lambda = 0.05;
        fit = glmnet(A, c, 'binomial', options);
        assert(glmnetCoef(fit), [0.249310 0.942081 0.191362 -3.043911 0 -0.097495 0]', 1e-5);
        assert(glmnetPredict(fit, A(1, :), [], 'link'), A(1, :) * fit.beta + fit.a0, 1e-12);
        options = struct('lambda', [0.8 0.4 0.2 0.1 0.05 0.01]);
        cv = cvglmnet(A, y, [], options, [], [], 1 + mod(i - 1, 4));
        assert(cv.cvm, [1.180775 0.412561 0.119040 0.046010 0.027927 0.024394]', 1e-5);
        assert(cvglmnetPredict(cv, A), [ones(30, 1), A] * cvglmnetCoef(cv), 1e-12);
        coef = glmnetCoef(glmnet(A, mod(i, 3), 'multinomial', options));
        assert(iscell(coef) && isequal(size(coef), [1 3]) && isequal(size(coef{1}), [7 6]));

        x = [0.863700 0 -1.910857 0.026698 0.043276 0.119001]';
        [found, status] = farsa_call('l1_ls', A, y, 4, [], true);
        assert(found, x, 1e-5); assert(status, 'Solved');
        assert(farsa_call('LeastR', A, y, 2), x, 1e-5);
        [~, shift, values] = farsa_call('LogisticR', A, c, 0.05, []);
        assert(shift, 0.241599, 1e-5); assert(isrow(values) && numel(values) > 1);
        found = farsa_call('mexLasso', [y, y], A, struct('lambda', 2));
        assert(issparse(found)); assert(full(found), [x, x], 1e-5);
        [P, W, ~, ~, count] = farsa_call('QUIC', 'default', cov(A), 0.1);
        assert(P * W, eye(6), 1e-6); assert(class(count), 'int32');

        model = farsa_call('train', c, sparse(A), '-s 6 -c 10 -q');
        [labels, accuracy] = farsa_call('predict', c, sparse(A), model, '-q');
        assert(labels, sign(A * model.w')); assert(size(accuracy), [3 1]);
        Mdl = farsa_call('fitclinear', A, c, 'Learner', 'logistic', 'Lambda', [0.01 0.1]);
        assert(farsa_call('predict', Mdl, A), sign(A * Mdl.Beta + Mdl.Bias));

        mkdir('sub'); cd('sub'); farsa_call('libsvmwrite', 'données', c, sparse(A));
        [labels, X] = farsa_call('libsvmread', 'données');
        assert(labels, c); assert(X, sparse(A));
    """)


def test_handles_losses_partitions_and_the_generator(octave):
    printed = octave("""
        x = [0.863700 0 -1.910857 0.026698 0.043276 0.119001]'; quiet.verbose = 0;
        own = @(w) deal(sum((A * w - y) .^ 2), 2 * A' * (A * w - y));
        for funObj = {own, @(w) farsa_call('SquaredError', w, A, y)}
            w = farsa_call('L1General2_PSSgb', funObj{1}, zeros(6, 1), 4 * ones(6, 1), quiet);
            assert(w, x, 1e-5);
        end
        loss = farsa_call('farsa_least_squares', A, y);
        assert(farsa_call('farsa', loss, 2), x, 1e-5);
        refused(@() farsa_call('L1General2_OWL', @(w) error('my:own', 'oops'), x, x > 0, quiet), ...
                'my:own', 'oops');

        folds = cvpartition(30, 'KFold', 3);
        assert(test(folds, 1) + test(folds, 2) + test(folds, 3), ones(30, 1));
        assert(training(folds, 2), ~test(folds, 2)); assert(folds.TestSize, [10 10 10]);
        assert(~isequal(test(repartition(folds), 1), test(folds, 1)));

        function mse = errors(A, y), [~, F] = lasso(A, y, 'CV', 3, 'Lambda', 0.1); mse = F.MSE; end
        rng(1); first = errors(A, y); second = errors(A, y); rng(1);
        assert(errors(A, y) == first && second ~= first);
        rng(1); expected = rand; rng(1); lasso(A, y, 'Lambda', 0.1); assert(rand, expected);
    """)
    assert printed.startswith("Objective function value:")


def test_errors_become_matlabs_and_the_process_outlives_them(octave, tmp_path):
    octave("""
        function names = folders(), names = setdiff(readdir(tempdir), {'.', '..'}); end
        B = lasso(A, y, 'Lambda', 0.1); first = folders();
        refused(@() lasso(A, y(2:end)), 'farsa:badInput', '29');
        refused(@() lasso(A, y, '%d é', 1), 'farsa:badInput', '''%d é'' is not an option');
        refused(@() lasso(A, containers.Map()), 'farsa:badInput', 'cannot pass a containers.Map');
        refused(@() lasso(A), 'farsa:python', 'TypeError');
        refused(@() farsa_call('Lasso'), 'farsa:badInput', 'use lasso');
        refused(@() farsa_call('lasso.__globals__'), 'farsa:badInput', 'not a function');
        refused(@() farsa_call('lassoPlot', B), 'farsa:badInput', 'would draw in Python');
        refused(@() farsa_call('libsvmread', 'absent'), 'farsa:python', 'absent');
        try, [a, b, extra] = lasso(A, y, 'Lambda', 1); catch problem, end
        assert(problem.message, 'lasso has 2 outputs here, not 3');
        lasso(A, y, 'Lambda', 0.1, 'Intercept', false);
        assert(strncmp(lastwarn, 'Standardize is set to false', 27));
        assert(folders(), first);

        fclose('all'); fopen('one', 'w'); fopen('two', 'w');
        assert(lasso(A, y, 'Lambda', 0.1), B); fclose('all');
        setenv('FARSA_PYTHON', 'nothing; touch hacked');
        refused(@() lasso(A, y), 'farsa:python', 'Set FARSA_PYTHON');
    """)
    files = {path.name: path.stat().st_size for path in tmp_path.iterdir()}
    assert (files["one"], files["two"], "hacked" in files) == (0, 0, False)


def test_the_process_outlives_clear(octave):
    printed = octave("""
        for what = {'functions', 'all'}
            lasso([1; 2; 4], [1; 2; 3], 'Lambda', 1); disp(readdir(tempdir){end}); clear(what{1});
        end
        lasso([1; 2; 4], [1; 2; 3], 'Lambda', 1); disp(readdir(tempdir){end});
    """)
    assert len(printed.split()) == 3 and len(set(printed.split())) == 1


def test_matlabs_way_of_starting_python_under_octaves_java(octave, tmp_path, monkeypatch):
    if (java := shutil.which("java")) is None:
        pytest.skip("needs Java, from Debian's default-jre-headless")
    monkeypatch.setenv("JAVA_HOME", str(Path(os.path.realpath(java)).parents[1]))
    shutil.copytree(mc.twin_path(), tmp_path / "m")
    (tmp_path / "m/private/octave_child.m").write_text(
        "function child = octave_child(varargin)\nchild = java_child(varargin{:});\nend\n"
    )
    printed = octave(
        """
        fprintf('%.10f ', lasso(A, y, 'Lambda', 0.1));
        refused(@() lasso(A, y(2:end)), 'farsa:badInput', '29');
        setenv('FARSA_PYTHON', 'nothing; touch hacked');
        refused(@() lasso(A, y), 'farsa:python', 'Set FARSA_PYTHON');
        """,
        tmp_path / "m",
    )
    i, j = np.arange(1, 31), np.arange(1, 7)
    A = np.cos(np.outer(i, j**1.5)) + 0.05 * j
    B = mc.lasso(A, A[:, 0] - 2 * A[:, 2] + 0.5 + 0.3 * np.sin(i), Lambda=0.1)[0]
    assert np.array(printed.split(), float) == pytest.approx(B.ravel(), abs=1e-9)

classdef cvpartition
%CVPARTITION c = CVPARTITION(n, 'KFold', k) and its other forms, by way of Python.
%   See also FARSA_CALL.
    properties (SetAccess = private)
        Type
        NumObservations
        NumTestSets
        TrainSize
        TestSize
        Fields  % all that Python's cvpartition holds
    end

    methods
        function c = cvpartition(varargin)
            if nargin == 1 && isstruct(varargin{1})
                c.Fields = varargin{1};
            else
                c.Fields = farsa_call('cvpartition', varargin{:});
            end
            c.Type = c.Fields.Type;
            c.NumObservations = c.Fields.NumObservations;
            c.NumTestSets = c.Fields.NumTestSets;
            c.TrainSize = c.Fields.TrainSize;
            c.TestSize = c.Fields.TestSize;
        end

        function mask = test(c, varargin)
            mask = farsa_call('test', c.Fields, varargin{:});
        end

        function mask = training(c, varargin)
            mask = farsa_call('training', c.Fields, varargin{:});
        end

        function c = repartition(c)
            c = cvpartition(farsa_call('repartition', c.Fields));
        end
    end
end

# Used if found. -Csetup-args=-Dauto_features=disabled builds without it; =enabled insists on it.
openmp = dependency('openmp', language: 'c', required: get_option('auto_features'))
libm = cc.find_library('m', required: false)

cython = find_program('cython')
directives = [
  '-3', '--shared=farsa.kernels._cython',
  '-X', 'boundscheck=False,wraparound=False,initializedcheck=False,cdivision=True,auto_pickle=False',
]

py.extension_module(
  '_cython',
  custom_target(output: '_cython.c', command: [cython, '-3', '--generate-shared=@OUTPUT@']),
  c_args: ['-O2'],
  subdir: 'farsa/kernels',
  install: true,
)

# Each numerical kernel is compiled once for each instruction set; __init__.py picks at run time.
vector_sets = {'portable': []}
if host_machine.cpu_family() == 'x86_64'
  avx2 = ['-mavx2', '-mfma']
  if host_machine.system() == 'windows' and cc.get_id() == 'gcc'
    avx2 += '-Wa,-muse-unaligned-vector-move'  # there GCC does not align its stack for AVX
  endif
  avx512 = avx2 + ['-mavx512f', '-mavx512dq', '-mavx512vl', '-DFARSA_WIDE']
  vector_sets += {'avx2': avx2, 'avx512': avx512}
endif
# On ARM Linux a plain char is unsigned, and Cython would refuse an array of int8 for it.
arithmetic = ['-ffp-contract=fast', '-fno-math-errno', '-fsigned-char']
if cc.get_id() == 'clang-cl'
  arithmetic = ['/clang:-ffp-contract=fast', '/clang:-fno-math-errno']
endif
scalar_modules = ['runtime', 'libsvm']
# Only these gain from AVX-512. They run beside the others' AVX2 builds, so their loops must not
# count on padding that another module has sized.
wide_modules = ['cross_entropy', 'factor', 'likelihoods', 'narrow', 'packed_dense', 'row_loss']

# Every .pyx file here is a module, so that a new kernel needs no line elsewhere.
list_modules = 'import pathlib, sys; print(*sorted(p.stem for p in pathlib.Path(sys.argv[1]).glob("*.pyx")))'
modules = run_command(py, '-c', list_modules, meson.current_source_dir(), check: true).stdout().split()

foreach name : modules
  source = custom_target(
    input: name + '.pyx',
    output: name + '.c',
    depfile: name + '.c.dep',
    command: [cython, directives, '--depfile', '@INPUT@', '-o', '@OUTPUT@'],
  )
  builds = {name: []}
  if name not in scalar_modules
    builds = {}
    foreach vector_set, flags : vector_sets
      module = f'@name@_@vector_set@'
      if vector_set != 'avx512' or name in wide_modules
        builds += {module: flags + [f'-DPyInit_@name@=PyInit_@module@']}
      endif
    endforeach
  endif
  foreach module, flags : builds
    py.extension_module(
      module,
      source,
      c_args: flags + arithmetic,
      dependencies: [openmp, libm],
      subdir: 'farsa/kernels',
      install: true,
    )
  endforeach
endforeach

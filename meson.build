project(
  'farsa',
  'c',
  'cython',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'c_std=gnu11,c11'],
)

# kernels/simd.h is written in the vector extensions of GCC and Clang, which Microsoft's compiler lacks.
cc = meson.get_compiler('c')
vectors = 'typedef double v __attribute__((vector_size(16))); double f(v a) { return (a * a)[1]; }'
if not cc.compiles(vectors, name: 'vector extensions')
  error(
    'farsa needs GCC or Clang, and this compiler (@0@) cannot build its kernels.'.format(cc.get_id()),
    'On Windows, install LLVM and set CC=clang-cl, or work under WSL. See docs/install.md.',
  )
endif

py = import('python').find_installation(pure: false)

install_subdir(
  'farsa',
  install_dir: py.get_install_dir(),
  install_tag: 'python-runtime',
  exclude_files: ['kernels/meson.build'],
)
install_subdir('matlab_compat', install_dir: py.get_install_dir(), install_tag: 'python-runtime')
subdir('farsa/kernels')

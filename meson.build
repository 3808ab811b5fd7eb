project(
  'farsa',
  'c',
  'cython',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'c_std=gnu11'],
)

py = import('python').find_installation(pure: false)

install_subdir(
  'farsa',
  install_dir: py.get_install_dir(),
  install_tag: 'python-runtime',
  exclude_files: ['kernels/meson.build'],
)
install_subdir('matlab_compat', install_dir: py.get_install_dir(), install_tag: 'python-runtime')
subdir('farsa/kernels')

"""What this build and this processor can do."""

cdef extern from *:
    """
    #ifdef _OPENMP
    #include <omp.h>
    #define farsa_has_openmp() 1
    #else
    #define farsa_has_openmp() 0
    #define omp_get_max_threads() 1
    #endif
    #ifdef __x86_64__
    #define farsa_has_avx2() (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    #else
    #define farsa_has_avx2() 0
    #endif
    """
    bint farsa_has_openmp()
    bint farsa_has_avx2()
    int omp_get_max_threads()


def has_openmp():
    return farsa_has_openmp()


def has_avx2():
    return farsa_has_avx2()


def openmp_threads():
    """OpenMP's own default, which follows OMP_NUM_THREADS and threadpoolctl."""
    return omp_get_max_threads()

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
    #include <cpuid.h>
    /* __builtin_cpu_supports needs a library that Clang does not link on Windows. */
    static int farsa_vector_bits(void) {
        unsigned a, b, c, d, saved, wanted = bit_FMA | bit_AVX | bit_OSXSAVE;
        if (!__get_cpuid(1, &a, &b, &c, &d) || (c & wanted) != wanted) return 128;
        /* The registers that the system saves between threads: 0x06 for AVX, 0xe0 for AVX-512. */
        __asm__ volatile ("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
        if ((saved & 6) != 6 || !__get_cpuid_count(7, 0, &a, &b, &c, &d) || !(b & bit_AVX2))
            return 128;
        wanted = bit_AVX512F | bit_AVX512DQ | bit_AVX512VL;
        return (saved & 0xe0) == 0xe0 && (b & wanted) == wanted ? 512 : 256;
    }
    #else
    #define farsa_vector_bits() 128
    #endif

    #if defined(_OPENMP) && defined(__linux__)
    #include <sched.h>
    static void farsa_unpin_team(int size, const int *cores, int count) {
        static _Thread_local int unpinned;
        /* OpenMP pins a thread as it first enters a region, so this must happen inside one. */
        #pragma omp parallel num_threads(size)
        if (!unpinned) {
            size_t bytes = CPU_ALLOC_SIZE(cores[count - 1] + 1);
            cpu_set_t *set = CPU_ALLOC(cores[count - 1] + 1);
            if (set) {
                CPU_ZERO_S(bytes, set);
                for (int k = 0; k < count; k++) CPU_SET_S(cores[k], bytes, set);
                sched_setaffinity(0, bytes, set);
                CPU_FREE(set);
            }
            unpinned = 1;
        }
    }
    #else
    #define farsa_unpin_team(size, cores, count) ((void)0)
    #endif
    """
    bint farsa_has_openmp()
    int farsa_vector_bits()
    int omp_get_max_threads()
    void farsa_unpin_team(int size, const int *cores, int count) nogil


def has_openmp():
    return farsa_has_openmp()


def vector_bits():
    return farsa_vector_bits()


def openmp_threads():
    """OpenMP's own default, which follows OMP_NUM_THREADS and threadpoolctl."""
    return omp_get_max_threads()


def unpin_team(int size, const int[::1] cores):
    """Let this thread and the others of its team run on any of the cores, which are sorted."""
    with nogil:
        farsa_unpin_team(size, &cores[0], cores.shape[0])

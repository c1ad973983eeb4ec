/* Preloaded, it has the system seem as old as RELEASE and GLIBC say, with mremap as Linux 4.18 has it. */
#define _GNU_SOURCE
#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/utsname.h>

static long kernel(long number, long a, long b, long c, long d, long e, long f) {
    register long r10 __asm__("r10") = d, r8 __asm__("r8") = e, r9 __asm__("r9") = f;
    __asm__ volatile("syscall" : "+a"(number) : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9) : "rcx", "r11", "memory");
    return number;
}

long syscall(long number, long a, long b, long c, long d, long e, long f) {
    long result = 0;
    if (number == SYS_mremap && (d & MREMAP_DONTUNMAP)) {
        result = -EINVAL;
    } else if (number == SYS_mremap && (d & MREMAP_FIXED)) {
        /* No kernel grows what spans mappings, and none has 64 TiB to spare after a program. */
        if (kernel(SYS_mremap, a, b, 1L << 46, 0, 0, 0) == -EFAULT) result = -EFAULT;
        kernel(SYS_munmap, e, c, 0, 0, 0, 0);
    }
    if (!result) result = kernel(number, a, b, c, d, e, f);
    return result < 0 && result > -4096 ? (errno = (int)-result, -1) : result;
}

int uname(struct utsname *names) {
    kernel(SYS_uname, (long)names, 0, 0, 0, 0, 0);
    strcpy(names->release, RELEASE);
    return 0;
}

#ifdef GLIBC
const char *gnu_get_libc_version(void) { return GLIBC; }
#endif

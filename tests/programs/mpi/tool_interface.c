/* What libraries ask of MPI_T and about GPUs, whatever the answers are.
   test-ranks: 2 */
#include "check.h"
#ifdef OPEN_MPI
#include <mpi-ext.h>
#endif

static void look_around(void) {
    int controls = -1, counters = -1, categories = -1, index, length = 0;
    CHECK(MPI_T_cvar_get_num(&controls) == MPI_SUCCESS && controls >= 0);
    CHECK(MPI_T_pvar_get_num(&counters) == MPI_SUCCESS && counters >= 0);
    CHECK(MPI_T_category_get_num(&categories) == MPI_SUCCESS && categories >= 0);
    CHECK(!is_simulated() || controls + counters + categories == 0);
    CHECK(MPI_T_cvar_get_index("no such variable", &index) == MPI_T_ERR_INVALID_NAME);
    CHECK(MPI_T_category_get_index("no such category", &index) == MPI_T_ERR_INVALID_NAME);
    int code = MPI_T_cvar_get_info(controls, NULL, &length, NULL, NULL, NULL, NULL, &length, NULL,
                                   NULL);
    CHECK(is_real_open_mpi() ? code != MPI_SUCCESS : code == MPI_T_ERR_INVALID_INDEX);

    MPI_T_pvar_session session;
    CHECK(MPI_T_pvar_session_create(&session) == MPI_SUCCESS);
    CHECK(session != MPI_T_PVAR_SESSION_NULL);
    CHECK(MPI_T_pvar_start(session, MPI_T_PVAR_ALL_HANDLES) == MPI_SUCCESS);
    CHECK(MPI_T_pvar_stop(session, MPI_T_PVAR_ALL_HANDLES) == MPI_SUCCESS);
    CHECK(MPI_T_pvar_session_free(&session) == MPI_SUCCESS && session == MPI_T_PVAR_SESSION_NULL);
}

int main(int argc, char **argv) {
    int provided = -1, number;
    CHECK(MPI_T_cvar_get_num(&number) == MPI_T_ERR_NOT_INITIALIZED);
    CHECK(MPI_T_init_thread(MPI_THREAD_SINGLE, &provided) == MPI_SUCCESS);
    CHECK(provided >= MPI_THREAD_SINGLE);
    MPI_Init(&argc, &argv);
    CHECK(MPI_T_init_thread(MPI_THREAD_SINGLE, &provided) == MPI_SUCCESS);
    CHECK(MPI_T_finalize() == MPI_SUCCESS);
    look_around();
    CHECK(MPI_T_finalize() == MPI_SUCCESS);
    CHECK(MPI_T_finalize() == MPI_T_ERR_NOT_INITIALIZED);

    CHECK(MPIX_Query_cuda_support() == 0);
#ifdef MPICH
    int supported = 1;
    MPIX_GPU_query_support(MPIX_GPU_SUPPORT_ZE, &supported);
    CHECK(!supported && !MPIX_Query_ze_support());
#endif
#ifdef MPIX_GPU_SUPPORT_HIP
    CHECK(!MPIX_Query_hip_support());
#endif
    MPI_Finalize();
    return 0;
}

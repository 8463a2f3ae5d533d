from wsnsim.study.run.local_pool import process_pool as process_pool

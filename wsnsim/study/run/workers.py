from wsnsim.study.run.local_pool import prepare_process

serve = prepare_process

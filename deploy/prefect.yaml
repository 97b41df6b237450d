# The flows as deployments on a process work pool:
#   prefect work-pool create windscen --type process
#   prefect deploy --all --no-prompt --prefect-file deploy/prefect.yaml
#   prefect worker start --pool windscen
# Set WINDSCEN_WORKSPACE to the workspace's folder as the worker sees it, and WINDSCEN_SCHEDULER to a Dask
# scheduler's address, or to nothing for a local cluster.
name: windscen

# The worker has windscen installed, so there is no code to pull.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: .

definitions:
  pool: &pool
    name: windscen
    job_variables:
      env:
        PREFECT_LOGGING_EXTRA_LOGGERS: windscen
        OPENBLAS_NUM_THREADS: "1"

# The webhook receiver starts the deployment named after the workspace's folder, or after schedule.name.
deployments:
  - name: workspace
    entrypoint: flows.daily.daily
    work_pool: *pool
    parameters:
      workspace: "{{ $WINDSCEN_WORKSPACE }}"
      scheduler: "{{ $WINDSCEN_SCHEDULER }}"
      wait_minutes: 360
    schedules:
      - { cron: "0 7 * * *", timezone: America/Sao_Paulo }

  - name: workspace
    entrypoint: flows.refresh.refresh
    work_pool: *pool
    parameters:
      workspace: "{{ $WINDSCEN_WORKSPACE }}"
    schedules:
      - { cron: "0 3 25 * *", timezone: America/Sao_Paulo }

  - name: workspace
    entrypoint: flows.recalibrate.recalibrate
    work_pool: *pool
    parameters:
      workspace: "{{ $WINDSCEN_WORKSPACE }}"
      scheduler: "{{ $WINDSCEN_SCHEDULER }}"
    schedules:
      - { cron: "0 4 15 1 *", timezone: America/Sao_Paulo }

  - name: workspace
    entrypoint: flows.study.study
    work_pool: *pool
    parameters:
      workspace: "{{ $WINDSCEN_WORKSPACE }}"
      scheduler: "{{ $WINDSCEN_SCHEDULER }}"

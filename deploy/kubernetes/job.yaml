# One job on a cluster of its own, which the Dask operator removes when the job has succeeded.
# Set the image, the job's URL and the number of workers. docs/cluster.md makes the two secrets.
apiVersion: kubernetes.dask.org/v1
kind: DaskJob
metadata:
  name: ratecube
spec:
  job:
    spec:
      restartPolicy: OnFailure # a new driver computes only what is missing
      securityContext: &user
        runAsNonRoot: true
        fsGroup: 1000
      volumes: &volumes
        - name: tls
          secret:
            secretName: ratecube-tls
            defaultMode: 288 # 0440
      containers:
        - name: driver
          image: &image ratecube:latest
          args: [ratecube, run, "s3://my-bucket/job.toml", --scheduler, "tls://ratecube-scheduler:8786"]
          env:
            - { name: DASK_DISTRIBUTED__COMM__TLS__CA_FILE, value: /tls/ca.pem }
            - { name: DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT, value: /tls/client.pem }
            - { name: DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY, value: /tls/client.key }
          envFrom: &s3
            - secretRef: { name: ratecube-s3 }
          volumeMounts: &mounts
            - { name: tls, mountPath: /tls, readOnly: true }
          resources: &resources
            requests: { cpu: "1", memory: 2Gi }
            limits: { memory: 2Gi }
  cluster:
    spec:
      scheduler:
        spec:
          securityContext: *user
          volumes: *volumes
          containers:
            - name: scheduler
              image: *image
              args:
                - dask
                - scheduler
                - --protocol=tls
                - --no-dashboard
                - --dashboard-address=127.0.0.1:8787
                - --tls-ca-file=/tls/ca.pem
                - --tls-cert=/tls/scheduler.pem
                - --tls-key=/tls/scheduler.key
              ports:
                - { name: tcp-comm, containerPort: 8786, protocol: TCP }
              readinessProbe:
                tcpSocket: { port: tcp-comm }
                periodSeconds: 10
              volumeMounts: *mounts
              resources: *resources
        service:
          type: ClusterIP
          selector:
            dask.org/cluster-name: ratecube
            dask.org/component: scheduler
          ports:
            - { name: tcp-comm, port: 8786, targetPort: tcp-comm, protocol: TCP }
      worker:
        replicas: 16
        spec:
          securityContext: *user
          volumes: *volumes
          containers:
            - name: worker
              image: *image
              args:
                - dask
                - worker
                - --name=$(DASK_WORKER_NAME)
                - --protocol=tls
                - --nthreads=1
                - --memory-limit=0
                - --no-dashboard
                - --dashboard-address=127.0.0.1:8788
                - --tls-ca-file=/tls/ca.pem
                - --tls-cert=/tls/worker.pem
                - --tls-key=/tls/worker.key
              env:
                # In place of the operator's own, which has no TLS.
                - { name: DASK_SCHEDULER_ADDRESS, value: "tls://ratecube-scheduler:8786" }
              envFrom: *s3
              volumeMounts: *mounts
              resources: *resources

# Three processes as an Indexed Job. Each takes its rank from JOB_COMPLETION_INDEX.
#
# It needs the image of cluster/Dockerfile, a volume claim named triadic-data that all pods can mount, and a key:
#   kubectl create secret generic triadic-key --from-literal=key="$(head -c 32 /dev/urandom | base64)"
apiVersion: v1
kind: Service
metadata:
  name: triadic
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    job-name: triadic
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: triadic-hosts
data:
  hosts: |
    triadic-0.triadic:7400
    triadic-1.triadic:7400
    triadic-2.triadic:7400
---
apiVersion: batch/v1
kind: Job
metadata:
  name: triadic
spec:
  completionMode: Indexed
  completions: 3
  parallelism: 3
  # When one pod is lost, the others fail too. All are replaced, and go on from the checkpoint. So this allows four
  # restarts. The connect timeout outlasts the longest wait between them, which is six minutes.
  backoffLimit: 12
  podFailurePolicy:
    rules:
      - { action: FailJob, onExitCodes: { operator: In, values: [2] } }
      - { action: Ignore, onPodConditions: [{ type: DisruptionTarget }] }
  template:
    spec:
      subdomain: triadic
      restartPolicy: Never
      # After SIGTERM, a process saves what it can within 20 seconds.
      terminationGracePeriodSeconds: 30
      securityContext:
        fsGroup: 10001
      containers:
        - name: triadic
          image: triadic:0.2.0
          args:
            - clustering
            - /data/edges.txt
            - --output=/data/clustering.parquet
            - --checkpoint=/data/clustering.checkpoint
            - --hosts=/etc/triadic/hosts
            - --key-file=/etc/key/key
            - --scratch=/scratch
            - --threads=4
            - --connect-timeout=600
            - --json
          resources:
            limits: { cpu: "4", memory: 8Gi }
          volumeMounts:
            - { name: data, mountPath: /data }
            - { name: scratch, mountPath: /scratch }
            - { name: hosts, mountPath: /etc/triadic }
            - { name: key, mountPath: /etc/key }
      volumes:
        - { name: data, persistentVolumeClaim: { claimName: triadic-data } }
        - { name: scratch, emptyDir: {} }
        - { name: hosts, configMap: { name: triadic-hosts } }
        - { name: key, secret: { secretName: triadic-key } }

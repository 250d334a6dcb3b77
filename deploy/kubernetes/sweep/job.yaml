# A sweep in shards, which share a volume. The last to finish writes the whole tables. See docs/deployment.md.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: itinera-sweep
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests:
      storage: 1Gi
---
apiVersion: batch/v1
kind: Job
metadata:
  name: itinera-sweep
spec:
  completionMode: Indexed
  completions: 8
  parallelism: 8
  backoffLimitPerIndex: 2
  podFailurePolicy:
    rules:
      # A pod that is evicted loses only the runs that were under way.
      - action: Ignore
        onPodConditions: [{ type: DisruptionTarget, status: "True" }]
      - action: FailJob
        onExitCodes: { operator: In, values: [2] }
  template:
    metadata:
      labels:
        app.kubernetes.io/name: itinera
        app.kubernetes.io/component: sweep
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 65532
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: shard
          image: itinera
          imagePullPolicy: IfNotPresent
          args: [sweep, scenario/scenario.toml, --out, results/sweep, --shard, "$(INDEX)/$(SHARDS)"]
          env:
            - { name: SHARDS, value: "8" }
            - name: INDEX
              valueFrom:
                fieldRef:
                  fieldPath: metadata.annotations['batch.kubernetes.io/job-completion-index']
            - name: ITINERA_JOBS
              valueFrom:
                resourceFieldRef: { resource: requests.cpu }
          resources:
            requests: { cpu: "2", memory: 1Gi }
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: scenario, mountPath: /data/scenario, readOnly: true }
            - { name: results, mountPath: /data/results }
      volumes:
        - name: scenario
          configMap: { name: itinera-scenario }
        - name: results
          persistentVolumeClaim: { claimName: itinera-sweep }

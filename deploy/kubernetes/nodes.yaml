# The nodes. One that fails is replaced, and joins the run late. See docs/deployment.md.
apiVersion: batch/v1
kind: Job
metadata:
  name: itinera-nodes
spec:
  parallelism: 3
  backoffLimit: 30
  template:
    metadata:
      labels:
        app.kubernetes.io/name: itinera
        app.kubernetes.io/component: node
    spec:
      restartPolicy: Never
      terminationGracePeriodSeconds: 120
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 65532
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: node
          image: itinera
          imagePullPolicy: IfNotPresent
          args: [node]
          env:
            - { name: ITINERA_JOIN, value: "itinera-coordinator:7400" }
            - { name: ITINERA_CREDENTIALS, value: keys }
          resources:
            requests: { cpu: "1", memory: 512Mi }
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: keys, mountPath: /data/keys, readOnly: true }
      volumes:
        - name: keys
          secret: { secretName: itinera-keys, defaultMode: 0400 }

# A comparison as a KubeRay job. It needs an image with qas-bench and ray[default], and a volume
# claim `qas-bench` that holds suite.yaml. KubeRay makes the token and gives it to every pod.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: qas-bench
spec:
  entrypoint: python -m qas_bench compare config=/data/suite.yaml out=/data/suite address=auto workers=64
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0" # That of the image.
    authOptions:
      mode: token
    headGroupSpec:
      rayStartParams:
        num-cpus: "0" # The head runs the driver, which alone writes files.
        disable-usage-stats: "true"
      template:
        spec:
          containers:
            - name: head
              image: &image YOUR_IMAGE
              resources:
                limits: {cpu: "2", memory: 8Gi}
              volumeMounts:
                - {name: data, mountPath: /data}
          volumes:
            - name: data
              persistentVolumeClaim: {claimName: qas-bench}
    workerGroupSpecs:
      - groupName: workers
        replicas: 4
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: *image
                resources:
                  limits: {cpu: "16", memory: 32Gi}

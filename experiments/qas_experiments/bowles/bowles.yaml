title: preset=classifier on 109 data sets, beside the published accuracy of 15 models
paper: Bowles, Ahmed and Schuld, "Better than classical? The subtle art of benchmarking quantum machine learning models"
run: benchmark:run
needs_data: true
settings:
  every: 1
  search: {preset: classifier, seed: 0}
quick:
  every: 55
  search: {budget: 3}
figures:
  accuracy: "0.881 (SVC); 0.869 (best quantum)"
  accuracy, smallest circuit: null
  accuracy, no entangling gates: null
  accuracy, SVM on our features: null
  accuracy, logistic regression: null
  CX: null
  CX, smallest circuit: null

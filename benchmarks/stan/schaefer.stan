// The state-space Schaefer model of illexbayes, with JABBA's default priors. The states are centred and on the log
// scale, and every statement is vectorised. With a dense metric this is the quickest form that does not diverge.
data {
  int years, values, indices;
  vector[years] catches;
  vector[values] log_index, cv;
  array[values] int at, series;
}
transformed data {
  vector[values] known = square(cv) + square(0.05);
  vector[years - 1] taken = head(catches, years - 1);
  real usual_K = log(8 * max(catches));
  vector[indices] level = rep_vector(0, indices), count = rep_vector(0, indices);
  for (i in 1:values) {
    level[series[i]] += log_index[i];
    count[series[i]] += 1;
  }
  level ./= count;
}
parameters {
  real<offset=log(0.2), multiplier=0.5> log_r;
  real<offset=usual_K, multiplier=0.5> log_K;
  real<offset=log(0.9), multiplier=0.2> log_psi;
  real<offset=log(0.052), multiplier=0.26> log_sd;
  vector<offset=level>[indices] log_qK;
  vector<lower=log(0.03), upper=0>[indices] log_obs_sd;
  vector<offset=-0.3, multiplier=0.2>[years] log_P;
}
model {
  vector[years - 1] P = exp(head(log_P, years - 1));
  vector[years - 1] next = P + exp(log_r) * P .* (1 - P) - taken * exp(-log_K);
  log_r ~ normal(log(0.2), 0.5);
  log_K ~ normal(usual_K, 0.833);
  log_psi ~ normal(log(0.9), 0.246);
  log_sd ~ normal(log(0.052), 0.26);
  target += sum(log_qK) - indices * log_K;  // q is uniform
  log_P ~ normal(append_row(log_psi, log(fmax(next, 0.001))), exp(log_sd));
  log_index ~ normal(log_qK[series] + log_P[at], sqrt(exp(2 * log_obs_sd)[series] + known));
}
generated quantities {
  real K = exp(log_K), r = exp(log_r), MSY = r * K / 4, B_Bmsy = 2 * exp(log_P[years]);
}

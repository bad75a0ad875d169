/* The four-state EKF of shmd/models/oscillator.py, as one would write it for speed: sizes fixed, state in locals,
   symmetry used, and the parameters' rows of the Jacobian skipped. */

#define TWO_PI 6.283185307179586
#define INLINE static inline __attribute__((always_inline))

typedef struct { double x, v, xs[4], vs[4]; } Step;

INLINE Step runge_kutta(double x, double v, double k, double c, const double load[4], double h) {
    double a1 = -k * x - c * v - load[0], x2 = x + 0.5 * h * v, v2 = v + 0.5 * h * a1;
    double a2 = -k * x2 - c * v2 - load[1], x3 = x + 0.5 * h * v2, v3 = v + 0.5 * h * a2;
    double a3 = -k * x3 - c * v3 - load[2], x4 = x + h * v3, v4 = v + h * a3;
    double a4 = -k * x4 - c * v4 - load[3];
    return (Step){x + h / 6 * (v + 2 * (v2 + v3) + v4), v + h / 6 * (a1 + 2 * (a2 + a3) + a4),
                  {x, x2, x3, x4}, {v, v2, v3, v4}};
}

void filter(long count, const double *base, const double *top, double h, const double *start, const double *variances,
            const double *process, double measurement, double *frequency) {
    double x[4], P[4][4] = {{0}};
    for (int i = 0; i < 4; i++) x[i] = start[i], P[i][i] = variances[i];
    for (long row = 1; row < count; row++) {
        double omega = TWO_PI * x[2], k = omega * omega, c = 2 * x[3] * omega;
        double middle = 0.5 * (base[row - 1] + base[row]), load[4] = {base[row - 1], middle, middle, base[row]}, none[4] = {0};
        Step s = runge_kutta(x[0], x[1], k, c, load, h);
        Step by_x = runge_kutta(1, 0, k, c, none, h), by_v = runge_kutta(0, 1, k, c, none, h);
        Step by_k = runge_kutta(0, 0, k, c, s.xs, h), by_c = runge_kutta(0, 0, k, c, s.vs, h);
        double F[2][4] = {{by_x.x, by_v.x, 2 * TWO_PI * (omega * by_k.x + x[3] * by_c.x), 2 * omega * by_c.x},
                          {by_x.v, by_v.v, 2 * TWO_PI * (omega * by_k.v + x[3] * by_c.v), 2 * omega * by_c.v}};
        double FP[2][4], PH[4];
        x[0] = s.x, x[1] = s.v;
        for (int i = 0; i < 2; i++)
            for (int j = 0; j < 4; j++)
                FP[i][j] = F[i][0] * P[0][j] + F[i][1] * P[1][j] + F[i][2] * P[2][j] + F[i][3] * P[3][j];
        for (int i = 0; i < 2; i++) {
            for (int j = 0; j <= i; j++)
                P[i][j] = P[j][i] = FP[i][0] * F[j][0] + FP[i][1] * F[j][1] + FP[i][2] * F[j][2] + FP[i][3] * F[j][3];
            for (int j = 2; j < 4; j++) P[i][j] = P[j][i] = FP[i][j];
        }
        for (int i = 0; i < 4; i++) P[i][i] += process[i];

        double H[4] = {-k, -c, -2 * TWO_PI * (omega * x[0] + x[3] * x[1]), -2 * omega * x[1]};
        double error = top[row] + k * x[0] + c * x[1], variance = measurement;
        for (int i = 0; i < 4; i++) {
            PH[i] = P[i][0] * H[0] + P[i][1] * H[1] + P[i][2] * H[2] + P[i][3] * H[3];
            variance += H[i] * PH[i];
        }
        double weight = 1 / variance;
        for (int i = 0; i < 4; i++) {
            double gain = PH[i] * weight;
            x[i] += gain * error;
            for (int j = 0; j <= i; j++) P[i][j] = P[j][i] = P[i][j] - gain * PH[j];
        }
        frequency[row] = x[2];
    }
}

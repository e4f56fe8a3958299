"""Find the networks that four simulated recordings switch between, and test that they do."""

import chronnectome as cn

SFREQ = 100
networks = [0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2]
simulated = [cn.simulate.switching_networks(networks, 30, SFREQ, random_state=s) for s in range(4)]
recordings = [x for x, _ in simulated]

model = cn.MetaStates(band="alpha", n_runs=20).fit(recordings, sfreq=SFREQ)
segmentation = model.predict(recordings[0], sfreq=SFREQ)
print(segmentation.metrics())
print(model.surrogate_test(recordings, n_surrogates=19, sfreq=SFREQ))
print(f"Accuracy: {cn.simulate.label_accuracy(simulated[0][1], segmentation.labels):.2f}")
model.plot().savefig("metastates.png")
